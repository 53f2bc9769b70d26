<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <body name="lever" pos="0.12 0 0">
        <joint axis="0 0 1" range="0 0.8727" frictionloss="0.7" damping="0.1"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <inertial pos="-0.05 0 0" mass="0.8" diaginertia="0.004 0.004 0.004"/>
        <geom type="box" size="0.07 0.008 0.005" pos="-0.06 0 0"/>
      </body>
    </body>
    <body name="tool"/>
  </worldbody>
</mujoco>
