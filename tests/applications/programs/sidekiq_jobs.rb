# Jobs for Sidekiq. Run as a program, it enqueues them, or with "stats" prints Sidekiq's counts.
require "sidekiq"
require "sidekiq/api"

Redis.silence_deprecations = true
Sidekiq.options[:poll_interval_average] = 0.1

class Square
  include Sidekiq::Worker

  def perform(number)
    Sidekiq.redis { |redis| redis.rpush("squares", number * number) }
  end
end

class Later
  include Sidekiq::Worker

  def perform(due)
    Sidekiq.redis { |redis| redis.set("seconds late", Time.now.to_f - due) }
  end
end

class Hopeless
  include Sidekiq::Worker
  sidekiq_options retry: 0

  def perform
    raise "as asked"
  end
end

if $PROGRAM_NAME == __FILE__
  if ARGV == ["stats"]
    stats = Sidekiq::Stats.new
    puts JSON.generate(%i[processed failed enqueued scheduled_size dead_size].to_h { |name| [name, stats.send(name)] })
  else
    Square.perform_bulk((1..50).map { |number| [number] })
    due = Time.now.to_f + 2
    Later.perform_at(due, due)
    Hopeless.perform_async
  end
end
