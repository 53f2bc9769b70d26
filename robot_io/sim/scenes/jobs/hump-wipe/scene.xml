<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom name="plate" type="capsule" size="0.17" fromto="0.06 -0.08 -0.16 0.06 0.08 -0.16"/>
      <geom type="box" size="0.2 0.12 0.01" pos="0.06 0 -0.05"/>
    </body>
    <body name="tool">
      <geom type="sphere" size="0.015" pos="0 0 0.1"/>
    </body>
  </worldbody>
</mujoco>
