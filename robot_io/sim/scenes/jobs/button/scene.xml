<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <body name="button">
        <joint type="slide" axis="0 0 -1" range="0 0.004" stiffness="2000" springref="-0.002"
               damping="20" solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"/>
        <geom type="cylinder" size="0.008 0.005" pos="0 0 -0.005" mass="0.3"/>
      </body>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.018"/>
      <geom name="obstacle" type="box" size="0.01 0.01 0.00325" pos="0 0 -0.00475"/>
    </body>
    <body name="tool">
      <geom type="sphere" size="0.005" pos="0 0 0.12"/>
    </body>
  </worldbody>
</mujoco>
