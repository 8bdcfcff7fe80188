using System.Runtime.InteropServices;
using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Scoring;

/// <summary>All the shards: hands each its connections, and between steps merges what they have learned.</summary>
internal sealed class ShardSet(SharedBaseline shared, long stepLength) : IArchived
{
    // Below this, waking another thread costs more than it saves.
    private const int ConnectionsWorthSharing = 512;

    /// <summary>Where this many outside hosts scan or guess alike in one day, a service is in the Internet's view.</summary>
    public const int RoutineStrangers = 3;

    private int _surveyed;

    public Shard[] All { get; } = [.. Enumerable.Range(0, Shard.Count).Select(_ => new Shard(shared, stepLength))];

    /// <inheritdoc cref="SharedBaseline.Part"/>
    public HostPart? Part { get => shared.Part; set => shared.Part = value; }

    /// <summary>Often while the baseline is young, and hourly once it changes slowly.</summary>
    public bool IsSurveyDue => shared.Clock.Now - _surveyed >= Math.Clamp(shared.Clock.ContextAge / 12, 5, 60);

    public Shard Of(Address host) => All[Shard.Of(Fingerprint.Of(host))];

    /// <param name="connections">A step's connections, and after them its lookups.</param>
    /// <param name="count">How many are connections.</param>
    public void Observe(ReadOnlyMemory<Connection> connections, int count)
    {
        ContactMemory contacts = shared.Contacts;
        ReadOnlySpan<Connection> span = connections.Span;
        HostPart part = Part ?? HostPart.All;
        for (int place = count; place < span.Length && shared.HasCounts; place++)
        {
            if (part.Has(span[place].Source))
                All[Shard.Of(span[place].Source)].CountLookup(span[place], place);
        }

        for (int place = 0; place < count; place++)
        {
            // Another engine judges the client, but the server's tests too must know who has called before.
            ref readonly Connection connection = ref span[place];
            if (part.Has(connection.Source))
                All[Shard.Of(connection.Source)].Assign(place, asServer: false);
            else if (connection.Outcome != Outcome.Unanswered && !connection.Has(Familiarity.KnownContact))
                contacts.Learn(connection);
            if (connection is not { ToHome: false, Outcome: Outcome.Answered, Service.Protocol: IpProtocol.Tcp }
                && part.Has(connection.Destination) && BehaviourCounter.ConcernsServer(connection))
                All[Shard.Of(connection.Destination)].Assign(place, asServer: true);
        }

        if (span.Length >= ConnectionsWorthSharing)
            ObserveSideBySide(connections);
        foreach (Shard shard in All)
        {
            if (shard.HasWork)
                shard.Observe(span);
        }

        foreach (Shard shard in All)
        {
            contacts.Learn(span, CollectionsMarshal.AsSpan(shard.NewContacts));
            shard.NewContacts.Clear();
            shard.ShareSamples();
        }
    }

    /// <summary>Closes the intervals that end with a step.</summary>
    public void EndStep(long time)
    {
        BehaviourCounter any = All[0].Counter;
        if (time % any.Fast.Length != 0)
            return;
        foreach (Shard shard in All)
        {
            shard.Counter.Fast.Close(shard.Baseline);
            if (time % any.Slow.Length != 0)
                continue;
            shard.Counter.Slow.Close(shard.Baseline);
            shard.Expire(time);
            shard.Opening.Expire(time);
        }
    }

    /// <summary>Works out anew what all the hosts say together.</summary>
    public void Survey()
    {
        LearnBackgroundNoise();
        shared.Peers.StartSurvey(All.Sum(shard => shard.Baseline.Hosts.Count));
        foreach (Shard shard in All)
        {
            shard.Baseline.Age(Math.Max(0, shared.Clock.Now - _surveyed));
            shard.NoteRhythms();
            shard.Baseline.Survey();
        }

        _surveyed = shared.Clock.Now;
    }

    /// <summary>Takes the profiles of a baseline of format 1.</summary>
    public void Adopt(IEnumerable<Profile> profiles)
    {
        foreach (Profile profile in profiles)
            Of(profile.Behaviour.Host).Baseline.Adopt(profile);
        _surveyed = shared.Clock.Now;
        Survey();
    }

    public void Read(List<Reading> readings)
    {
        Table("host_counts", shard => shard.Counter.Fast.Count + shard.Counter.Slow.Count, 2 * CountInterval.Limit,
            shard => shard.Counter.Fast.Shed + shard.Counter.Slow.Shed);
        Table("host_profiles", shard => shard.Baseline.Profiles.Count, HostBaseline.ProfileLimit, shard => shard.Baseline.Shed);
        Table("streams", shard => shard.Streams.Count, Shard.StreamLimit, shard => shard.StreamsShed);

        // The streams under the names that they had while only new peers were followed.
        Table("new_peers", shard => shard.Streams.Count, Shard.StreamLimit, shard => shard.StreamsShed);
        readings.Add(new Reading(ReadingKind.Count, "stream_windows_tested", All.Sum(shard => shard.Windows.Tested)));
        readings.Add(new Reading(ReadingKind.Count, "stream_windows_divergent", All.Sum(shard => shard.Windows.Divergent)));
        readings.Add(new Reading(ReadingKind.Count, "stream_divergences", All.Sum(shard => shard.Windows.First)));
        readings.Add(new Reading(ReadingKind.Table, "home_hosts", All.Sum(shard => shard.Baseline.Hosts.Count),
            High: Shard.Count * HostBaseline.HostLimit));

        void Table(string name, Func<Shard, int> count, int limit, Func<Shard, long> shed)
        {
            readings.Add(new Reading(ReadingKind.Table, name, All.Sum(count), High: Shard.Count * limit));
            readings.Add(new Reading(ReadingKind.Count, $"{name}_shed", All.Sum(shed)));
        }
    }

    public BaselineSection Describe()
    {
        List<Profile> profiles = [.. All.SelectMany(shard => shard.Baseline.Profiles)];
        int hosts = profiles.DistinctBy(profile => profile.Behaviour.Host).Count();
        List<string> lines = [$"{Words.Count(hosts, "host")} did enough to have a profile"];
        foreach (var ofMeasure in profiles.GroupBy(profile => profile.Behaviour.Measure).OrderBy(group => group.Key.Id))
        {
            (Measure measure, Profile busiest) = (ofMeasure.Key, ofMeasure.MaxBy(profile => profile.Most)!);
            if (measure.IsSlow || measure.IsOfStreams || busiest.Most == 0)
                continue;
            string per = measure.IntervalFor(stepLength) is > 0 and var interval ? $" {Words.Per(interval)}" : "";
            lines.Add($"Most {measure.Name}: {measure.InWords(busiest.Most)}{per}, "
                + $"{busiest.Behaviour.Host}{busiest.Behaviour.OnService()}");
        }

        return new BaselineSection("Hosts", lines);
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _surveyed);
        foreach (Shard shard in All)
            shard.Transfer(archive);
    }

    private void LearnBackgroundNoise()
    {
        int now = shared.Clock.Now;
        IEnumerable<Profile> routine = All.SelectMany(shard => shard.Baseline.Profiles)
            .Where(profile => profile.HasAlertedWithinADay(now) && profile.Behaviour.IsBackgroundNoise)
            .GroupBy(profile => profile.Behaviour.Group)
            .Where(strangers => strangers.Count() >= RoutineStrangers)
            .SelectMany(strangers => strangers);
        foreach (Profile profile in routine)
            profile.LearnAlerted(now);
    }

    private void ObserveSideBySide(ReadOnlyMemory<Connection> connections) =>
        shared.Work.For(All.Length, i => All[i].Observe(connections.Span));
}
