<?xml version="1.0" encoding="UTF-8"?>
<!-- In Tomte's dialect: a door that opens for the successor of its challenge. -->
<nta>
  <declaration>
    constants = 0;
    int challenge;
    void IKnock() {}
    void IAnswer(int p) {}
    void OChallenge(int p) {}
    void OOpen() {}
  </declaration>
  <template>
    <name>Door</name>
    <location id="id0"><name>shut</name></location>
    <location id="id1"><name>woken</name></location>
    <location id="id2"><name>waiting</name></location>
    <location id="id3"><name>convinced</name></location>
    <init ref="id0"/>
    <transition>
      <source ref="id0"/><target ref="id1"/>
      <label kind="synchronisation">IKnock()</label>
    </transition>
    <transition>
      <source ref="id1"/><target ref="id2"/>
      <label kind="synchronisation">OChallenge(challenge)</label>
      <label kind="assignment">challenge = random();</label>
    </transition>
    <transition>
      <source ref="id2"/><target ref="id3"/>
      <label kind="guard">p == challenge + 1</label>
      <label kind="synchronisation">IAnswer(p)</label>
    </transition>
    <transition>
      <source ref="id3"/><target ref="id0"/>
      <label kind="synchronisation">OOpen()</label>
    </transition>
  </template>
  <system>system Door;</system>
</nta>
