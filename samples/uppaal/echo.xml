<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE nta PUBLIC '-//Uppaal Team//DTD Flat System 1.1//EN' 'http://www.it.uu.se/research/group/darts/uppaal/flat-1_2.dtd'>
<nta>
	<declaration>// Some two pings are exactly 10 apart. A deterministic timed automaton would need a clock for every ping.
chan ping;</declaration>
	<template>
		<name>Echo</name>
		<declaration>clock x;</declaration>
		<location id="id0" x="0" y="0">
			<name x="-25" y="15">Before</name>
		</location>
		<location id="id1" x="200" y="0">
			<name x="175" y="15">Between</name>
		</location>
		<location id="id2" x="400" y="0">
			<name x="375" y="15">After</name>
			<label kind="comments" x="375" y="50">accepting</label>
		</location>
		<init ref="id0"/>
		<transition>
			<source ref="id0"/>
			<target ref="id0"/>
			<label kind="synchronisation" x="-20" y="-82">ping?</label>
			<nail x="-30" y="-60"/>
			<nail x="30" y="-60"/>
		</transition>
		<transition>
			<source ref="id0"/>
			<target ref="id1"/>
			<label kind="synchronisation" x="70" y="-38">ping?</label>
			<label kind="assignment" x="70" y="-21">x = 0</label>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id1"/>
			<label kind="synchronisation" x="180" y="-82">ping?</label>
			<nail x="170" y="-60"/>
			<nail x="230" y="-60"/>
		</transition>
		<transition>
			<source ref="id1"/>
			<target ref="id2"/>
			<label kind="guard" x="270" y="-38">x == 10</label>
			<label kind="synchronisation" x="270" y="-21">ping?</label>
		</transition>
		<transition>
			<source ref="id2"/>
			<target ref="id2"/>
			<label kind="synchronisation" x="380" y="-82">ping?</label>
			<nail x="370" y="-60"/>
			<nail x="430" y="-60"/>
		</transition>
	</template>
	<system>system Echo;</system>
</nta>
