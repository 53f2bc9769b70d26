<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.08 0.06 0.01" pos="0 0 -0.01"/>
      <geom type="box" size="0.005 0.04 0.008" pos="-0.0355 0 0.0015"/>
      <geom name="lip" type="box" size="0.008 0.04 0.0015" pos="-0.0325 0 0.008"/>
      <geom type="box" size="0.005 0.04 0.005" pos="0.0365 0 -0.001"/>
      <geom name="obstacle" type="box" size="0.005 0.03 0.004" pos="0.024 0 0"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.03 0.015 0.0015" pos="0 0 0.1185"/>
      <geom name="fingers" type="box" size="0.008 0.008 0.01" pos="0 0 0.097"/>
    </body>
  </worldbody>
</mujoco>
