"""What is an alarm, and what each role is told. Frozen values in, frozen values out."""
