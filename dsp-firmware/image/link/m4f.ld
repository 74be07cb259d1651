/* There is no cache, and code in DDR runs a hundred times slower: all of it has to fit locally. */
REGION_ALIAS("TEXT", CODE);
