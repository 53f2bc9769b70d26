<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <body name="crank" pos="0.05 0 0">
        <joint axis="0 0 1" range="0 4.7124" frictionloss="0.25" damping="0.02"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <inertial pos="0 0 0" mass="0.8" diaginertia="0.002 0.002 0.002"/>
        <geom type="box" size="0.03 0.006 0.003" pos="-0.025 0 -0.015"/>
        <body name="handle" pos="-0.05 0 0">
          <joint axis="0 0 1" damping="0.002"/>
          <inertial pos="0 0 0" mass="0.3" diaginertia="0.002 0.002 0.002"/>
          <geom type="cylinder" size="0.008 0.012"/>
        </body>
      </body>
    </body>
    <body name="tool"/>
  </worldbody>
</mujoco>
