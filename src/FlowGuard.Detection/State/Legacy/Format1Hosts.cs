using FlowGuard.Detection.Baseline;
using FlowGuard.Detection.Collections;
using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Network.Movement;
using FlowGuard.Detection.Scoring;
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

    /// <summary>Returns the baseline's age in minutes, and its profiles.</summary>
    public static (int Now, List<Profile> Profiles) Load(BinaryReader reader, ContactMemory contacts, MovementWatch movement)
    {
        reader.ReadInt64();
        contacts.LoadFormat1Contacts(reader);
        SkipCounts(reader);
        SkipCounts(reader);
        SkipList(reader, () => (reader.ReadFlow(), reader.ReadInt32()));
        (int now, _) = (reader.ReadInt32(), reader.ReadInt32());
        List<Profile> profiles = reader.ReadList(() => Profile.LoadFormat1(reader));
        SkipList(reader, reader.ReadInt64);
        SkipList(reader, reader.ReadInt64);
        SkipList(reader, () => SkipBehaviour(reader));
        SkipList(reader, () => SkipExceedance(reader));
        new ProbeScheduler<int>(ProbingPolicy.ClosedLoop, 1).Load(reader, SkipBehaviour);
        movement.Transfer(new Archive(reader) { Version = 1 });

        if (reader.ReadString() != "beacon")
            throw new InvalidDataException("The beacon detector's section is missing.");
        (long age, _, _) = (reader.ReadInt64(), reader.ReadDouble(), reader.ReadDouble());
        contacts.LoadFormat1Peers(reader, age);
        new AgingBloomFilter(wordsLog2: 15).Transfer(new Archive(reader) { Version = 1 });
        SkipList(reader, () => SkipCaller(reader));
        return (now, profiles);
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

    private static int SkipExceedance(BinaryReader reader)
    {
        SkipBehaviour(reader);
        Skip(reader, 28);
        reader.ReadAddress();
        SkipList(reader, reader.ReadAddress);
        Skip(reader, 30);
        new FlowDetail().Transfer(new Archive(reader));
        return Skip(reader, 12);
    }

    private static int SkipCaller(BinaryReader reader)
    {
        Skip(reader, 17);
        for (int number = 0; number < 5; number++)
            reader.Read7BitEncodedInt64();
        return Skip(reader, 1);
    }
}
