#!lua flags=allow-oom
-- Returns the positions at which the job may have snapshots.
local job, readers, recipe_key = unpack(KEYS)

local positions = open_cuts(job)
positions[#positions + 1] = number(job, 'position')
redis.call('UNLINK', job, recipe_key)
redis.call('HDEL', readers, ARGV[1])
wake('work')
wake('answers')
return positions
