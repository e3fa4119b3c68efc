# A GPU. Without one the run warns and uses the CPU, unless strict is true.
name: cuda
engine: null
threads: null
memory: null
strict: false
