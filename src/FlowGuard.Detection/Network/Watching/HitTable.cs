using System.Runtime.InteropServices;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Network.Watching;

/// <summary>The hits of the last hours. Neither one host nor callers from outside can crowd out the others.</summary>
internal sealed class HitTable : IArchived
{
    private const int Limit = 16_384, NewPerHostAndStep = 32;

    // Keeps a shard's report under the megabyte that a Kafka broker takes. The rest wait for the next step.
    private const int ReportedPerStep = 256;

    private readonly Dictionary<HitKey, Hit> _index = [];
    private readonly Dictionary<(Address, HitKind), int> _newInStep = [];
    private List<Hit> _hits = [];
    private bool _hasDue;
    private long _shed;

    /// <summary>The hit, which is then due; null where the host has too many new ones in this step.</summary>
    public Hit? Touch(HitKey key, Listing listing)
    {
        if (!_index.TryGetValue(key, out Hit? hit))
        {
            if (++CollectionsMarshal.GetValueRefOrAddDefault(_newInStep, (key.Host, key.Kind), out _) > NewPerHostAndStep)
            {
                _shed++;
                return null;
            }

            if (_hits.Count >= Limit)
                MakeRoom();
            _hits.Add(_index[key] = hit = new Hit { Key = key, Listing = listing });
        }

        _hasDue = hit.IsDue = true;
        return hit;
    }

    /// <summary>Ends a step, and returns the hits to report: new ones first.</summary>
    public List<Hit> TakeDue(long end)
    {
        _newInStep.Clear();
        if (end % EventTime.Minute == 0 && _hits.RemoveAll(hit => !hit.IsDue && end - hit.Last > Hit.Lasts) > 0)
            Reindex();
        if (!_hasDue)
            return [];
        List<Hit> due =
        [
            .. _hits.Where(hit => hit.IsDue).OrderBy(hit => (hit.WasReported, hit.Key.Kind == HitKind.Inbound))
                .Take(ReportedPerStep),
        ];
        foreach (Hit hit in due)
            (hit.IsDue, hit.WasReported) = (false, true);
        _hasDue = due.Count == ReportedPerStep;
        return due;
    }

    public void Clear()
    {
        _hits.Clear();
        _index.Clear();
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new Reading(ReadingKind.Table, "watchlist_hits", _hits.Count, High: Limit));
        readings.Add(new Reading(ReadingKind.Count, "watchlist_hits_shed", _shed));
    }

    public void Transfer(Archive archive)
    {
        archive.List(_hits, hit => Hit.Pass(archive, hit));
        if (archive.IsLoading)
            Reindex();
        _hasDue = true;
    }

    private void MakeRoom()
    {
        List<Hit> leastFirst = [.. _hits.OrderBy(hit => (!hit.WasReported, hit.Key.Kind != HitKind.Inbound, hit.Last))];
        _shed += leastFirst.Take(Limit / 2).Count(hit => !hit.WasReported);
        _hits = leastFirst[(Limit / 2)..];
        Reindex();
    }

    private void Reindex()
    {
        _index.Clear();
        foreach (Hit hit in _hits)
            _index[hit.Key] = hit;
    }
}
