using FlowGuard.Statistics;
using FlowGuard.Statistics.Probing;

namespace FlowGuard.Detection.State.Legacy;

/// <summary>
/// Reads format 1's sections of the host and beacon detectors. All that they had learned is kept: contacts, peers, profiles and
/// the contact graph. The counts of the open quarter of an hour start again, and what was derived is worked out anew.
/// </summary>
internal static class Format1Hosts
{
    // Host, measure, direction, protocol and port, without the host.
    private const int BehaviourTail = 5;

    /// <summary>Returns the baseline's age in minutes.</summary>
    public static int Load(Archive archive, Parts parts)
    {
        BinaryReader reader = archive.LegacyReader;
        reader.ReadInt64();
        parts.Contacts(archive);
        SkipCounts(reader);
        SkipCounts(reader);
        SkipList(reader, () => (reader.ReadFlow(), reader.ReadInt32()));
        (int now, _) = (reader.ReadInt32(), reader.ReadInt32());
        for (int left = reader.ReadInt32(); left > 0; left--)
            parts.Profile(archive);
        SkipList(reader, reader.ReadInt64);
        SkipList(reader, reader.ReadInt64);
        SkipList(reader, () => SkipBehaviour(reader));
        SkipList(reader, () => SkipExceedance(archive, parts));
        new ProbeScheduler<int>(ProbingPolicy.ClosedLoop, 1).Load(reader, SkipBehaviour);
        parts.Movement(archive);

        if (reader.ReadString() != "beacon")
            throw new InvalidDataException("The beacon detector's section is missing.");
        (long age, _, _) = (reader.ReadInt64(), reader.ReadDouble(), reader.ReadDouble());
        parts.Peers(archive, age);
        parts.SkipFilter(archive);
        SkipList(reader, () => SkipCaller(reader));
        return now;
    }

    private static void SkipList<T>(BinaryReader reader, Func<T> skipItem) => reader.ReadList(skipItem);

    private static int Skip(BinaryReader reader, int bytes)
    {
        reader.ReadExactly(stackalloc byte[bytes]);
        return bytes;
    }

    private static int SkipBehaviour(BinaryReader reader)
    {
        reader.ReadAddress();
        return Skip(reader, BehaviourTail);
    }

    private static void SkipCounts(BinaryReader reader)
    {
        SkipList(reader, () => (SkipBehaviour(reader), reader.ReadAddress(), reader.ReadInt64()));
        SkipList(reader, () => (Skip(reader, 20), reader.Read7BitEncodedInt()));
    }

    private static int SkipExceedance(Archive archive, Parts parts)
    {
        BinaryReader reader = archive.LegacyReader;
        SkipBehaviour(reader);
        Skip(reader, 28);
        reader.ReadAddress();
        SkipList(reader, reader.ReadAddress);
        Skip(reader, 30);
        parts.SkipDetail(archive);
        return Skip(reader, 12);
    }

    private static int SkipCaller(BinaryReader reader)
    {
        Skip(reader, 17);
        for (int number = 0; number < 5; number++)
            reader.Read7BitEncodedInt64();
        return Skip(reader, 1);
    }

    /// <summary>The readers of the parts that still have a type of their own.</summary>
    public sealed record Parts(
        Action<Archive> Contacts,
        Action<Archive, long> Peers,
        Action<Archive> Profile,
        Action<Archive> Movement,
        Action<Archive> SkipDetail,
        Action<Archive> SkipFilter);
}
