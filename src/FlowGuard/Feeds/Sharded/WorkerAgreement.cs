using FlowGuard.Feeds.Topic;
using FlowGuard.Flows.Text;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Sharded;

/// <summary>
/// Compares this worker with those whose messages it reads. While one differs, this worker is not ready. Any thread may use it.
/// </summary>
internal sealed class WorkerAgreement(SharedSettings settings, TopicStatus status, Health health, ILogger log)
{
    private const string StatusName = "settings";

    private readonly long _startedAt = WallClock.Now;
    private readonly Lock _lock = new();
    private readonly Dictionary<(object Reader, string Sender), WorkerStamp> _latest = [];
    private readonly Dictionary<(object Reader, string Sender), string> _differences = [];
    private volatile object _compared = settings.Version;
    private string? _problem;

    public SharedSettings Settings => settings;

    /// <summary>Takes the stamp of a message. One from before this worker's start may tell of settings since changed.</summary>
    /// <param name="reader">The stream that has read it.</param>
    /// <param name="sender">Such as "shard 2".</param>
    /// <param name="stamp">Null where the message has none.</param>
    public void Note(object reader, string sender, WorkerStamp? stamp)
    {
        if (stamp is null || stamp.SentAt < _startedAt)
            return;
        lock (_lock)
        {
            _latest[(reader, sender)] = stamp;
            if (Compare((reader, sender)))
                Report();
        }
    }

    /// <summary>Compares anew if this worker has read its settings again.</summary>
    public void Maintain()
    {
        if (_compared == settings.Version)
            return;
        lock (_lock)
        {
            _compared = settings.Version;
            foreach ((object, string) source in _latest.Keys)
                Compare(source);
            Report();
        }
    }

    /// <summary>A stream has left this worker.</summary>
    public void Forget(object reader)
    {
        lock (_lock)
        {
            foreach ((object, string) source in _latest.Keys.Where(source => source.Reader == reader).ToArray())
            {
                _latest.Remove(source);
                _differences.Remove(source);
            }

            Report();
        }
    }

    // Returns whether the answer has changed.
    private bool Compare((object Reader, string Sender) source)
    {
        WorkerStamp stamp = _latest[source];
        if (settings.Differences(stamp) is not [_, ..] names)
            return _differences.Remove(source);
        string difference = $"a worker on {Names.Printable(stamp.Host)} differs from this one in {string.Join(", ", names)}";
        bool isNews = _differences.GetValueOrDefault(source) != difference;
        _differences[source] = difference;
        return isNews;
    }

    private void Report()
    {
        status.DifferingSenders = _differences.Keys.DistinctBy(source => source.Sender).Count();
        string? problem = _differences.Count == 0
            ? null
            : string.Join("; ", _differences.Values.Distinct().Order(StringComparer.Ordinal));
        health.Report(StatusName, problem);
        if (problem is not null && problem != _problem)
            log.WorkersDiffer(problem);
        else if (problem is null && _problem is not null)
            log.WorkersNoLongerDiffer();
        _problem = problem;
    }
}
