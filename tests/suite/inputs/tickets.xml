<register-automaton>
  <alphabet>
    <inputs><symbol name="ask"><param type="int" name="t"/><param type="double" name="price"/></symbol></inputs>
    <outputs>
      <symbol name="issue"><param type="int" name="p"/></symbol>
      <symbol name="recall"><param type="int" name="p"/><param type="int" name="q"/></symbol>
    </outputs>
  </alphabet>
  <globals>
    <variable type="int" name="t">0</variable>
    <variable type="int" name="copy">0</variable>
    <variable type="int" name="spare">0</variable>
    <variable type="double" name="least">1</variable>
  </globals>
  <locations>
    <location name="a" initial="true"/><location name="b"/><location name="c"/><location name="d"/>
  </locations>
  <transitions>
    <transition from="a" to="b" symbol="ask">
      <guard>price &gt; least</guard>
      <assignments><assign to="spare">t</assign></assignments>
    </transition>
    <transition from="b" to="c" symbol="issue" params="t">
      <assignments>
        <assign to="t">__fresh__</assign><assign to="copy">t</assign><assign to="spare">__fresh__</assign>
      </assignments>
    </transition>
    <transition from="c" to="d" symbol="ask"/>
    <transition from="d" to="a" symbol="recall" params="copy,spare"/>
  </transitions>
</register-automaton>
