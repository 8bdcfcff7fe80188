using System.Text;
using FlowGuard.Flows;
using FlowGuard.Flows.Naming;
using FlowGuard.Kafka;

namespace FlowGuard.Tests.Kafka;

public sealed class FlowKeysTests
{
    [Theory]
    [InlineData("berlin", "10.1.0.0/16", "10.1.2.3", "192.0.2.1", "berlin")]
    [InlineData(null, "10.9.0.0/16,10.1.0.0/16", "192.0.2.1", "10.1.2.3", "10.1.0.0/16")]
    [InlineData(null, "10.9.0.0/16,10.1.0.0/16", "10.9.0.1", "10.1.2.3", "10.1.0.0/16")]
    [InlineData(null, "10.9.0.0/16", "1.1.1.1", "192.168.7.7", "192.168.7.0/24")]
    public void Both_one_way_records_of_a_connection_get_the_key_of_its_site(
        string? site, string home, string client, string server, string key)
    {
        var keys = new FlowKeys(site, home.Split(','));
        var request =
            new Flow { Source = Address.Parse(client), Destination = Address.Parse(server), Known = FlowFields.Packets };
        Assert.Equal(key, Encoding.UTF8.GetString(keys.Of(request)));
        Assert.Equal(
            key, Encoding.UTF8.GetString(keys.Of(request with { Source = request.Destination, Destination = request.Source })));
    }

    [Fact]
    public void Names_get_the_key_of_their_flows()
    {
        var keys = new FlowKeys(site: null, home: []);
        var flow = new Flow { Source = Address.Parse("10.1.2.3"), Destination = Address.Parse("192.0.2.1") };
        NameRecord name = NameRecord.Naming(flow, DomainName.Of("a.example"));
        Flow[] records =
        [
            flow, name.ToFlow(), (name with { Source = NameSource.Answer }).ToFlow(), NameRecord.MacOf(flow, 5).ToFlow(),
            NameRecord.MacOf(flow with { Source = flow.Destination }, 6).ToFlow(),
        ];
        Assert.All(records, record => Assert.Equal("10.1.2.0/24", Encoding.UTF8.GetString(keys.Of(record))));
    }
}
