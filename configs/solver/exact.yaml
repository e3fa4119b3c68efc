# The sampled problem as an integer program on HiGHS. The limit is in seconds.
name: exact
time_limit: 60
