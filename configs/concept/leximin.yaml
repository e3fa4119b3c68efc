# The worst group's fraction, then the second worst's, and so on.
name: leximin
