# Linear threshold, with weights of 1 / in-degree or from an edge column.
name: lt
column: null
deadline: null
attendance: null
