#!lua flags=allow-oom
local job, readers = unpack(KEYS)

redis.call('UNLINK', job)
redis.call('HDEL', readers, ARGV[1])
wake('work')
wake('answers')
