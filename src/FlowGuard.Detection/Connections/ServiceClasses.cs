using System.Runtime.InteropServices;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// Which services are common enough here to be learned on their own. The rare ports of a protocol share one class.
/// </summary>
internal sealed class ServiceClasses : IArchived
{
    // A contact counts once in each hour, so that the only resolver of a small network has a class too.
    private const int ContactsToBeCommon = 5;
    private const int TagBits = 12, CountShift = 60;
    private const long Generation = 7 * EventTime.Day;

    // For each direction, TCP or UDP, and port: how many contacts were answered, and a short tag of each.
    private readonly Dictionary<uint, ulong> _contacts = [];
    private long _age;

    /// <summary>Counts a connection towards its service, and returns the service's class.</summary>
    public Service Observe(in Connection connection)
    {
        Service service = connection.Service;
        if (service.Port == 0)
            return service;
        uint key = ((uint)connection.Direction << 24) | service.Code;
        if (service.Protocol is not (IpProtocol.Tcp or IpProtocol.Udp) || connection.Outcome == Outcome.Unanswered)
            return _contacts.GetValueOrDefault(key) >> CountShift >= ContactsToBeCommon ? service : service with { Port = 0 };
        ref ulong seen = ref CollectionsMarshal.GetValueRefOrAddDefault(_contacts, key, out _);
        int count = (int)(seen >> CountShift);
        if (count >= ContactsToBeCommon)
            return service;
        ulong tag = (connection.Contact + (ulong)(_age / EventTime.Hour)) % (1 << TagBits);
        for (int i = 0; i < count; i++)
        {
            if ((seen >> (i * TagBits)) % (1 << TagBits) == tag)
                return service with { Port = 0 };
        }

        seen += (1UL << CountShift) | (tag << (count * TagBits));
        return service with { Port = 0 };
    }

    /// <summary>Once a week every service loses a contact, so that chance contacts do not add up.</summary>
    public void Advance(long age)
    {
        if (age / Generation != _age / Generation)
        {
            foreach ((uint key, ulong seen) in _contacts.ToArray())
            {
                int left = (int)(seen >> CountShift) - 1;
                if (left <= 0)
                    _contacts.Remove(key);
                else
                    _contacts[key] = ((ulong)left << CountShift) | (seen % (1UL << (left * TagBits)));
            }
        }

        _age = age;
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        uint[] keys = [.. _contacts.Keys.Order()];
        for (int i = 0, count = archive.Pass(keys.Length); i < count; i++)
        {
            uint key = archive.Pass(archive.IsLoading ? 0 : keys[i]);
            _contacts[key] = archive.Pass(_contacts.GetValueOrDefault(key));
        }
    }
}
