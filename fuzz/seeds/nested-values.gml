graph [ node [ id "a" place [ city "Ely" gate [ x 1 ] ] tag "p" tag "q" ] ]
