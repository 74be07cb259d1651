/* Only start-up lies in local RAM. The rest runs from DDR, through the caches. */
REGION_ALIAS("TEXT", DDR);
REGION_ALIAS("VARIABLES", DDR);
STACK_SIZE = LENGTH(DATA);
