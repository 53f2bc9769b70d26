<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <!-- The keepers and the bolt touch each other only. -->
      <geom type="box" size="0.012 0.003 0.012" pos="0.035 0.083 0" conaffinity="4"/>
      <geom type="box" size="0.012 0.003 0.012" pos="0.035 0.055 0" conaffinity="4"/>
      <body name="door">
        <joint type="slide" axis="0 -1 0" range="0 0.06" frictionloss="4" damping="15"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <geom type="box" size="0.06 0.004 0.06" pos="0 0.02 0" mass="1.5"/>
        <body name="handle">
          <joint axis="0 1 0" range="0 0.7854" stiffness="0.8" springref="-0.3" damping="0.05"
                 solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"/>
          <inertial pos="0 0 0" mass="0.5" diaginertia="0.003 0.003 0.003"/>
          <geom type="box" size="0.03 0.006 0.006"/>
          <geom name="bolt" type="box" size="0.005 0.003 0.004" pos="0.035 0.09 0" contype="4" conaffinity="0"/>
        </body>
      </body>
    </body>
    <body name="tool"/>
  </worldbody>
</mujoco>
