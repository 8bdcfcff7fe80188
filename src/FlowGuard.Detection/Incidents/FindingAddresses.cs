using FlowGuard.Detection.Identity;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Incidents;

/// <summary>The tests know a host by its identity. A reader needs the address and the name that it has now.</summary>
internal static class FindingAddresses
{
    public static Finding WithCurrentAddresses(this Finding finding, HostDirectory directory)
    {
        if (directory.IsEmpty)
            return finding;
        (Address Address, long Until)? former = finding.Source is { } mover ? directory.FormerOf(mover, finding.Onset) : null;
        Address[] hosts = [.. finding.Hosts.Select(directory.AddressOf)];
        return finding with
        {
            Message = Current(finding.Message)
                + (former is { } was ? $"; its address was {was.Address} until {EventTime.ToDate(was.Until):HH:mm} UTC" : ""),
            Reasons = [.. finding.Reasons.Select(Current)],
            Hosts = former is null ? hosts : [.. hosts.Append(former.Value.Address).Distinct()],
            Source = finding.Source is { } source ? directory.AddressOf(source) : null,
            FormerSource = former?.Address,
            Destination = finding.Destination is { } destination ? directory.AddressOf(destination) : null,
            Path = [.. finding.Path.Select(directory.AddressOf)],
            Peers = [.. finding.Peers.Select(peer => peer with { Name = Current(peer.Name) })],
            HostNames =
                [.. from host in hosts let name = directory.NameAt(host) where name is not null select new NamedHost(host, name)],
        };

        string Current(string text) => AddressWords.Replace(text, host => directory.AddressOf(host).ToString());
    }
}
