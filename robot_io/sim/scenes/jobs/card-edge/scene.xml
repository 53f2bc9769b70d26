<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="box" size="0.0098 0.015 0.0045" pos="-0.0302 0 -0.0045"/>
      <geom type="box" size="0.0098 0.015 0.0045" pos="0.0302 0 -0.0045"/>
      <geom type="box" size="0.04 0.007 0.0045" pos="0 -0.008 -0.0045"/>
      <geom type="box" size="0.04 0.007 0.0045" pos="0 0.008 -0.0045"/>
      <geom type="box" size="0.07 0.07 0.01" pos="0 0 -0.019"/>
      <geom name="obstacle" type="box" size="0.014 0.014 0.00275" pos="0 0 -0.00925"/>
    </body>
    <body name="tool">
      <geom name="part" type="box" size="0.02 0.0008 0.015" pos="0 0 0.125"/>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.1"/>
    </body>
  </worldbody>
</mujoco>
