<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
	<declaration>// Absence: give_up is declared, and so observed, but no edge allows it.
chan give_up;</declaration>
	<template>
		<name>Never</name>
		<location id="id0" x="0" y="0">
			<name x="-25" y="15">Fine</name>
		</location>
		<init ref="id0"/>
	</template>
	<system>system Never;</system>
</nta>
