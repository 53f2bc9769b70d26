<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom name="plate" type="box" size="0.16 0.1 0.005" pos="0.06 0 -0.005"/>
      <geom type="box" size="0.2 0.12 0.01" pos="0.06 0 -0.05"/>
    </body>
    <body name="tool">
      <geom type="sphere" size="0.015" pos="0 0 0.1"/>
    </body>
  </worldbody>
</mujoco>
