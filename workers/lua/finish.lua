-- End a job with its result, or with an error's code and detail. Only the lease's holder can.
local id, lease, code, content, headline = unpack(ARGV)
if get(id, 'lease') ~= lease then return {} end
if code == '' then
  set(id, 'result', content, 'progress', 1)
  charge(job_key(id), content)
  if headline ~= '' then set(id, 'headline', headline) end
  close(id, 'succeeded')
else
  fail(id, code, content)
end
return offered
