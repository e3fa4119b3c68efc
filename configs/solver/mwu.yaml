# Udwani's multiplicative weights.
name: mwu
