<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.07 0.07 0.01" pos="0.05 0.05 -0.01"/>
      <geom type="box" size="0.07 0.01 0.0085" pos="0.05 -0.01 0.0035"/>
      <geom type="box" size="0.01 0.07 0.0085" pos="-0.01 0.05 0.0035"/>
      <geom name="obstacle" type="box" size="0.00375 0.02 0.0065" pos="-0.00125 0.02 0.0015"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.02 0.015 0.01" pos="0 0 0.12"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.105"/>
    </body>
  </worldbody>
</mujoco>
