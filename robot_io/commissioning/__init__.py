"""What every real arm needs besides its protocol: the check, calibration, payload and margins.

A driver's settings extend `settings.ArmSettings`, and its `Robot` extends `driver.ArmDriver`. The
service then checks and calibrates that arm, and knows nothing else about it.
"""
