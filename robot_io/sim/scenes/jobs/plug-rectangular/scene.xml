<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <frame name="socket">
        <replicate count="2" euler="0 0 3.141592654">
          <geom type="box" size="0.00145 0.006 0.005" pos="0.00855 0 -0.005"/>
          <geom type="box" size="0.01 0.00145 0.005" pos="0 0.00455 -0.005"/>
        </replicate>
        <geom type="box" size="0.01 0.006 0.002" pos="0 0 -0.012"/>
      </frame>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.024"/>
      <geom name="obstacle" type="box" size="0.008 0.004 0.002" pos="0 0 -0.01"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.007 0.003 0.008" pos="0 0 0.122"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.104"/>
    </body>
  </worldbody>
</mujoco>
