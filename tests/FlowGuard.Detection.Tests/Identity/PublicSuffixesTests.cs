using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Identity;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Detection.Tests.Identity;

public class PublicSuffixesTests
{
    [Theory]
    [InlineData("example.com", "example.com", true, false)]
    [InlineData("WWW.Example.COM.", "example.com", true, false)]
    [InlineData("a.b.example.co.uk", "example.co.uk", true, true)]
    [InlineData("cdn.site.github.io", "site.github.io", true, true)]
    [InlineData("a.b.c.kobe.jp", "b.c.kobe.jp", true, true)]
    [InlineData("a.city.kobe.jp", "city.kobe.jp", true, true)]
    [InlineData("a.b.c.ck", "b.c.ck", true, true)]
    [InlineData("a.b.xn--55qx5d.cn", "b.xn--55qx5d.cn", true, true)]
    [InlineData("co.uk", "co.uk", false, false)]
    [InlineData("wpad", "wpad", false, false)]
    [InlineData("printer.office.lan", "office.lan", false, true)]
    [InlineData("4.3.2.1.in-addr.arpa", "1.in-addr.arpa", false, true)]
    public void ANameEndsInItsRegisteredDomain(string text, string domain, bool isPublic, bool hasSubdomain)
    {
        PeerName name = PublicSuffixes.Parse(DomainName.Of(text))!;

        Assert.Equal((domain, isPublic, hasSubdomain), (name.Domain, name.IsPublic, name.HasSubdomain));
        Assert.Equal(PublicSuffixes.Parse(DomainName.Of(domain))!.DomainKey, name.DomainKey);
    }

    [Fact]
    public void ALongNameIsShownByItsLastWholeLabels()
    {
        PeerName name = PublicSuffixes.Parse(DomainName.Of($"{new string('a', 63)}.{new string('b', 60)}.t.example.org"))!;

        Assert.Equal(("t.example.org", "example.org", 126), (name.Text, name.Domain, name.SubdomainLength));
    }

    [Fact]
    public void AnyTextGivesADomainThatEndsItsName()
    {
        var random = new Random(1);
        string[] parts = [".", ".", "..", "com", "ck", "www", "co", "uk", "kobe", "jp", "city", "*", "!", "é", new('x', 47)];
        for (int round = 0; round < 20_000; round++)
        {
            if (PublicSuffixes.Parse(DomainName.Of(string.Concat(random.GetItems(parts, random.Next(8))))) is not { } name)
                continue;
            Assert.EndsWith(name.Domain, name.Text);
            Assert.Matches("^[a-z0-9_.-]{1,48}$", name.Text);
        }
    }
}
