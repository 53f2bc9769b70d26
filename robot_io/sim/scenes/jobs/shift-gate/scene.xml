<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.007 0.035 0.011" pos="-0.013 0.015 -0.001"/>
      <geom type="box" size="0.007 0.035 0.011" pos="0.053 0.015 -0.001"/>
      <geom type="box" size="0.04 0.007 0.011" pos="0.02 -0.013 -0.001"/>
      <geom type="box" size="0.04 0.007 0.011" pos="0.02 0.043 -0.001"/>
      <geom type="box" size="0.027 0.009 0.011" pos="0.007 0.015 -0.001"/>
      <geom type="box" size="0.07 0.07 0.01" pos="0 0 -0.022"/>
      <geom name="obstacle" type="box" size="0.0045 0.01 0.011" pos="-0.0055 0.03 -0.001"/>
    </body>
    <body name="tool">
      <geom type="capsule" size="0.003" fromto="0 0 0.08 0 0 0.117"/>
    </body>
  </worldbody>
</mujoco>
