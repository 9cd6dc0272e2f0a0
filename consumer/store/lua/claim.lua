#!lua flags=allow-oom
-- Hands a replica the head of each route's outbox.
return claim_all(plan.routes, plan.replica, plan.count)
