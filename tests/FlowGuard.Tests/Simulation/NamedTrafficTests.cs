using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Simulation;

namespace FlowGuard.Tests.Simulation;

/// <summary>Traffic with names, written as a capture and read back.</summary>
public sealed class NamedTrafficTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Desks_have_leases_and_one_MAC_each_and_look_up_the_servers_that_they_greet()
    {
        var scenario = new Scenario(Scenario.WindowsOffice) { HasNames = true, Hosts = 12, Duration = TimeSpan.FromMinutes(4) };
        ILookup<NameSource, NameRecord> names = Read(scenario);

        Assert.Equal(
            Enumerable.Range(0, 12).Select(desk => (Office.Desk(desk), Office.DeskName(desk))),
            names[NameSource.Lease].Select(lease => (lease.Client, lease.Name.ToString())));
        ILookup<ulong, Address> senders =
            names[NameSource.Mac].Where(seen => seen.Client.IsV4).ToLookup(seen => seen.Mac, seen => seen.Client);
        Assert.All(names[NameSource.Lease], lease => Assert.Equal([lease.Client], senders[lease.Mac].Distinct()));
        Assert.NotEmpty(names[NameSource.Tls]);
        Assert.All(names[NameSource.Tls].Concat(names[NameSource.Http]), hello => Assert.Contains(
            names[NameSource.Answer],
            answer => answer.Name == hello.Name && answer.Peer == hello.Peer && answer.Time < hello.Time));
        Assert.All(names[NameSource.Lookup], lookup => Assert.EndsWith(".example", lookup.Name.ToString()));
    }

    [Fact]
    public void Every_site_has_a_domain_of_its_own() =>
        Assert.Distinct(Enumerable.Range(0, 5000).Select(site => Domains.Site(site).Split('.')[1]));

    [Fact]
    public void A_tunnel_asks_for_many_long_names_in_one_domain()
    {
        NameRecord[] lookups = [.. Attacked("resolver-tunnel", out _)[NameSource.Lookup].Where(lookup => lookup.Name.IsCut)];
        Assert.InRange(lookups.DistinctBy(lookup => lookup.Name).Count(), 200, 400);
        Assert.Single(lookups.DistinctBy(lookup => lookup.Name.ToString().Split('.')[^2]));
    }

    [Fact]
    public void Generated_domains_fail_until_one_leads_to_the_controller()
    {
        ILookup<NameSource, NameRecord> names = Attacked("generated-domains", out StagedAttack truth);
        Assert.InRange(names[NameSource.Lookup].Count(lookup => lookup.Result == LookupResult.NoSuchName), 20, 60);
        Assert.Single(names[NameSource.Tls], hello => hello.Peer == truth.Hosts[1]);
    }

    [Fact]
    public void A_named_channel_greets_its_server_by_the_name_that_it_looked_up()
    {
        ILookup<NameSource, NameRecord> names = Attacked("named-channel", out StagedAttack truth);
        NameRecord answer = Assert.Single(names[NameSource.Answer], answer => answer.Peer == truth.Hosts[1]);
        Assert.Equal(10, names[NameSource.Tls].Count(hello => hello.Peer == answer.Peer && hello.Name == answer.Name));
    }

    private ILookup<NameSource, NameRecord> Attacked(string attack, out StagedAttack truth)
    {
        var scenario =
            new Scenario(Scenario.Workstation) { Duration = TimeSpan.FromMinutes(5), Attacks = [new(attack, TimeSpan.Zero)] };
        truth = Assert.Single(scenario.Truth());
        return Read(scenario);
    }

    private ILookup<NameSource, NameRecord> Read(Scenario scenario)
    {
        using (FileStream file = File.Create(_folder["a.pcap"]))
            CaptureWriter.Write(scenario.Traffic(), file, hasNames: true);
        Flow[] records = [.. FlowReader.ReadWithNames([_folder["a.pcap"]], warn: Assert.Fail)];
        Assert.Equal(
            scenario.Flows().Sum(flow => flow.Bytes + flow.ReplyBytes),
            records.Where(flow => !flow.IsName).Sum(flow => flow.Bytes + flow.ReplyBytes));
        return records.Where(flow => flow.IsName).Select(flow => NameRecord.Of(flow)).ToLookup(record => record.Source);
    }
}
