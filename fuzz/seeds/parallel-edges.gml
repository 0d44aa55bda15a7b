graph [ multigraph 1 node [ id 0 ] edge [ source 0 target 0 key 0 ] edge [ source 0 target 0 key 1 weight +INF ] ]
