<?xml version="1.0" encoding="UTF-8"?>
<!-- In DEQ's format: the first id is new, and each later one only differs from the one before. -->
<dra>
  <states>
    <state><id>start</id><available-registers/></state>
    <state><id>running</id><available-registers><register>1</register></available-registers></state>
  </states>
  <initial-state>start</initial-state>
  <transitions>
    <transition><from>start</from><input>issue</input><op>GFresh</op><register>1</register><to>running</to></transition>
    <transition><from>running</from><input>issue</input><op>LFresh</op><register>1</register><to>running</to></transition>
  </transitions>
</dra>
