/* Of the code, only start-up lies in local RAM. The rest runs from DDR, through the caches. */
REGION_ALIAS("TEXT", DDR);
