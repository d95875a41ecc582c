#!lua flags=allow-oom
local job = KEYS[1]

local position = number(job, 'position')
if is_running(job) then redis.call('HSET', job, 'pinned', position) end
return {position, ticks_at(job, position)}
