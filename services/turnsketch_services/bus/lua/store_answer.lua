#!lua flags=allow-oom
local job = KEYS[1]
local updates, answer = tonumber(ARGV[1]), ARGV[2]

if not is_running(job) or updates < number(job, 'answered') then return end
redis.call('HSET', job, 'answered', updates, 'answer', answer)
wake('answers')
