<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <body name="knob">
        <joint axis="0 0 -1" range="0 1.5708" frictionloss="0.3" damping="0.05"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <inertial pos="0 0 0" mass="0.5" diaginertia="0.003 0.003 0.003"/>
        <geom type="cylinder" size="0.02 0.01" pos="0 0 0"/>
      </body>
    </body>
    <body name="tool"/>
  </worldbody>
</mujoco>
