<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
	<declaration>// Bounded response: each request is answered within 5. Check it with --observe-delay.
chan request, answer;</declaration>
	<template>
		<name>Deadline</name>
		<declaration>clock x;</declaration>
		<location id="id0" x="0" y="0">
			<name x="-25" y="15">Idle</name>
		</location>
		<location id="id1" x="220" y="0">
			<name x="195" y="15">Due</name>
			<label kind="invariant" x="195" y="32">x &lt;= 5</label>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="synchronisation" x="75" y="-38">request?</label>
			<label kind="assignment" x="75" y="-21">x = 0</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id0"/>
			<label kind="synchronisation" x="80" y="75">answer?</label>
			<nail x="110" y="70"/>
		</transition>
	</template>
	<system>system Deadline;</system>
</nta>
