#!lua flags=allow-oom
local job, readers = unpack(KEYS)
local id, cause, bad_input = unpack(ARGV)

if not is_running(job) then return end
redis.call('HSET', job, 'error', cause, 'bad_input', bad_input)
redis.call('HDEL', readers, id)
wake('answers')
