<?xml version="1.0" encoding="UTF-8"?>
<!-- A server in RALib's format that hands out a fresh token for each session. -->
<register-automaton>
  <alphabet>
    <inputs>
      <symbol name="close"/>
      <symbol name="fetch"><param type="int" name="token"/></symbol>
    </inputs>
    <outputs>
      <symbol name="open"><param type="int" name="token"/></symbol>
    </outputs>
  </alphabet>
  <globals>
    <variable type="int" name="current">0</variable>
  </globals>
  <locations>
    <location name="closed" initial="true"/>
    <location name="serving"/>
  </locations>
  <transitions>
    <transition from="closed" to="serving" symbol="open" params="current">
      <assignments><assign to="current">__fresh__</assign></assignments>
    </transition>
    <transition from="serving" to="serving" symbol="fetch" params="shown">
      <guard>shown == current</guard>
    </transition>
    <transition from="serving" to="closed" symbol="close"/>
  </transitions>
</register-automaton>
