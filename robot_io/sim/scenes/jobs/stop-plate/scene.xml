<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.1 0.1 0.01" pos="0 0 -0.01"/>
      <geom type="box" size="0.01 0.1 0.005" pos="-0.06 0 0"/>
      <geom name="obstacle" type="box" size="0.00375 0.045 0.0045" pos="-0.05125 0 -0.0005"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.025 0.04 0.004" pos="0 0 0.086"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.072"/>
    </body>
  </worldbody>
</mujoco>
