# Your own network. Only edges is needed: null is worked out from the files (see docs/data.md).
name: file
edges: null  # an edge list, survey, adjacency matrix, workbook or graph file
nodes: null  # a table with a row a person
directed: null
id_column: null
source_column: null
target_column: null  # or a survey's columns of friends, as a list
format: null  # text, excel, parquet, graphml, gml, gexf, pajek, mtx or mat
layout: null  # edges, survey, matrix or adjacency_list
group_separator: null  # between several groups in a cell: semicolon, comma, pipe or none
# How the edge table is written.
sheet: null  # a workbook's sheet, or a file in a zip archive
separator: null  # comma, semicolon, tab, pipe, space, or the character itself
encoding: null
header: null  # true or false
skip_rows: null  # lines above the header, or above the data if there is none
comment: null  # what starts a comment line: hash, percent, another mark, or none
# The same for the node table.
nodes_sheet: null
nodes_separator: null
nodes_encoding: null
nodes_header: null
nodes_skip_rows: null
nodes_comment: null
