#!lua flags=allow-oom
local job, history = unpack(KEYS)
local position, answer, moment, spacing, most = tonumber(ARGV[1]), ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])

if not is_running(job) or position < number(job, 'answered') then return end
redis.call('HSET', job, 'answered', position, 'answer', answer)

-- The last moment is always the latest answer. It stays only if it came long enough after the one before.
local last = redis.call('LRANGE', history, -2, -1)
if #last == 2 and string.match(last[2], '%d+') - string.match(last[1], '%d+') < spacing then
  redis.call('RPOP', history)
end
if redis.call('RPUSH', history, string.format('%d %s', now(), moment)) > most then
  local older = redis.call('LPOP', history, math.floor(most / 2))
  for i = #older - (#older + 1) % 2, 1, -2 do redis.call('LPUSH', history, older[i]) end
end
wake('answers')
