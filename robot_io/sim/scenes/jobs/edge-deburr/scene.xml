<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom name="plate" type="cylinder" size="0.08 0.012" pos="0.04 0.075 0.003"/>
      <geom type="box" size="0.1 0.1 0.01" pos="0.04 0.06 -0.05"/>
    </body>
    <body name="tool">
      <geom type="sphere" size="0.005" pos="0 0 0.13"/>
    </body>
  </worldbody>
</mujoco>
